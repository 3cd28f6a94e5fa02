"""`sim` and `run` as the separate processes that users start."""

import json
import signal
import socket

from tests.support import SMALL_PLANT, Background, linepilot, write_plant

IN_CONTROL = "in control"


def test_either_may_start_first_and_either_may_restart(tmp_path):
    plant = write_plant(tmp_path)
    with Background(tmp_path, "run", plant) as daemon:
        (alarm,) = daemon.wait_for("alarm")
        assert "no connection" in alarm["message"]
        with Background(tmp_path, "sim", plant, "--speed", 20) as sim:
            daemon.wait_for(IN_CONTROL, 2)
            assert json.loads(sim.stop(signal.SIGTERM))["zinc"]["commanded"]
        with Background(tmp_path, "sim", plant, "--speed", 20) as sim:
            daemon.wait_for(IN_CONTROL, 4)
            daemon.stop(signal.SIGINT)
            with Background(tmp_path, "run", plant) as successor:
                successor.wait_for(IN_CONTROL, 2)
                successor.stop(signal.SIGTERM)
            seen = json.loads(sim.stop(signal.SIGINT))
    assert (seen["zinc"]["commanded"], seen["zinc"]["windows_missed"]) == (False, 0)


def test_a_port_in_use_gets_one_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        (message,) = linepilot("sim", write_plant(tmp_path, port=port), code=2).stderr.splitlines()
    assert f"cannot listen on 127.0.0.1:{port}: Address already in use" in message


def test_a_bad_plant_file_gets_one_message(tmp_path):
    plant = write_plant(tmp_path, SMALL_PLANT.replace("lanes", "lanse"))
    for command in ("run", "sim", "check"):
        assert linepilot(command, plant, code=2).stderr == (
            f"linepilot: {plant}: junction.paint.lanse: unknown key; did you mean 'lanes'?\n"
        )


def test_init_writes_a_valid_plant_and_overwrites_none(tmp_path):
    linepilot("init", cwd=tmp_path)
    assert "is a valid plant" in linepilot("check", "plant.toml", cwd=tmp_path).stdout
    assert "exists already" in linepilot("init", cwd=tmp_path, code=2).stderr
