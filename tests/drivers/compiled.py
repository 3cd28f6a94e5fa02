"""The Structured Text of a one-cell PLC, compiled by matiec and run beside the simulator's program."""

import ctypes
import shutil
import subprocess
from pathlib import Path

import numpy as np

from config.plant import ModbusPlc
from drivers.layout import JunctionBlocks
from drivers.registers import swap_words
from drivers.st import structured_text

IEC2C = shutil.which("iec2c")
JUNCTION_INPUTS = ("queue", "item_present", "at_diverter", "lane_taken", "lane_full", "lane_blocked")
LINE_INPUTS = ("hoist_ready", "hoist_at", "position_mm", "job_done", "sensed", "down")
LINE_OUTPUTS = ("job", "target", "rack", "drip_ms", "report_done", "report_answer")
REPORT = {name: name.replace("step", "step_no") for name in ("id", "rack", "recipe", "step", "station", "age_ms")}
COUNTERS = {"logged": "logged", "ack_seq": "ack_seq", "scans": "scan"}


def _library():
    home = Path(IEC2C).resolve().parent
    folders = (home / "lib", home.parent / "lib", home.parent / "share/matiec/lib", home.parent / "share/matiec")
    return next(folder for folder in folders if (folder / "ieclib.txt").exists())


def translate(layout, folder):
    (folder / "plc.st").write_text(structured_text(layout))
    done = subprocess.run([IEC2C, "-I", _library(), "-T", folder, folder / "plc.st"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


class CompiledPlc:
    """`self[name]` is an array over one of the compiled program's variables."""

    def __init__(self, layout, folder):
        (self.cell,), self.layout, self.scans = layout.cells, layout, 0
        is_junction = isinstance(self.cell, JunctionBlocks)
        self._inputs = JUNCTION_INPUTS if is_junction else LINE_INPUTS
        self._outputs = ("lane",) if is_junction else LINE_OUTPUTS
        self._is_modbus = isinstance(layout.plc, ModbusPlc)
        self._order = np.arange(layout.words)
        if self._is_modbus and layout.plc.word_order == "low_first":
            words = (swap_words(b.span(), list(range(b.offset, b.offset + b.words))) for b in layout.blocks)
            self._order = np.concatenate(list(words))
        places = dict(self._places(is_junction))
        translate(layout, folder)
        self._code = self._build(folder, places.values())
        self._code.address.restype = ctypes.c_void_p
        self._bytes = {
            name: (ctypes.c_char * self._code.size(i)).from_address(self._code.address(i))
            for i, name in enumerate(places)
        }

    def _places(self, is_junction):
        cell = f"CPU__CELLS.{self.cell.name.upper()}"
        yield "now_ms", "CPU__CELLS.NOW_MS.value"
        for name in (*self._inputs, *self._outputs, "has_daemon"):
            yield name, f"{cell}_IO_{name.upper()}.value"
        for name, tag in {} if is_junction else REPORT.items():
            yield f"report.{name}", f"{cell}_IO_REPORT.value.{tag.upper()}"
        for name, tag in COUNTERS.items():
            yield name, f"{cell}_BLOCK.STATUS.value.{tag.upper()}"
        if self._is_modbus:
            yield "registers", "LINEPILOT_PLANT__LINEPILOT_REGISTERS.value"
        for block in () if self._is_modbus else self.layout.blocks:
            for field in block.fields:
                yield f"{block.name}.{field.name}", f"LINEPILOT_PLANT__{block.name.upper()}.value.{field.tag.upper()}"

    @staticmethod
    def _build(folder, places):
        addresses, sizes = ", ".join(f"&{p}" for p in places), ", ".join(f"sizeof {p}" for p in places)
        (folder / "shim.c").write_text(
            '#include "linepilot_plant.c"\nextern LINEPILOT_CELLS CPU__CELLS;\nTIME __CURRENT_TIME; BOOL __DEBUG;\n'
            f"void *address(int i) {{ return ((void *[]){{{addresses}}})[i]; }}\n"
            f"int size(int i) {{ return ((int []){{{sizes}}})[i]; }}\n"
        )
        command = ["cc", "-w", "-shared", "-fPIC", "-I", _library() / "C", "shim.c", "cpu.c", "-o", "plc.so", "-lm"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-3000:]
        return ctypes.CDLL(str(folder / "plc.so"))

    def _view(self, name, count=1):
        return np.frombuffer(self._bytes[name], f"u{len(self._bytes[name]) // count}")

    def _set(self, name, value):
        self._view(name, np.size(value))[:] = value

    def _columns(self, data, block):
        row = np.dtype([(f.name, f">u{2 * f.words}", (f.length or 1,)) for f in block.fields])
        rows = np.frombuffer(data, row, block.rows, 2 * block.offset)
        return {f"{block.name}.{field.name}": rows[field.name] for field in block.fields}

    def _receive(self, data):
        """What the daemon has written."""
        for block in (block for block in self.layout.blocks if block.writable):
            if self._is_modbus:
                words = self._order[block.offset : block.offset + block.words]
                self._view("registers", self.layout.words)[words] = np.frombuffer(data, ">u2")[words.min() :][
                    : block.words
                ]
            else:
                for name, column in self._columns(data, block).items():
                    self._set(name, column.ravel())

    def _memory(self):
        if self._is_modbus:
            return self._view("registers", self.layout.words)[self._order].astype(">u2").tobytes()
        data = bytearray(2 * self.layout.words)
        for block in self.layout.blocks:
            for name, column in self._columns(data, block).items():
                column[:] = self._view(name, column.size).reshape(column.shape)
        return bytes(data)

    def follow(self, program, memory):
        """Cold-start, and from now on run each scan of `program` here too. Any difference fails."""
        self._code.config_init__()
        scan, is_first = program.scan, True

        def scan_both(now_ms, inputs):
            nonlocal is_first
            for name in COUNTERS if is_first else ():
                self._set(name, getattr(program.link, name))
            is_first = False
            self._receive(memory.data)
            self._set("now_ms", now_ms)
            for name in self._inputs:
                self._set(name, getattr(inputs, name))
            for name in REPORT if hasattr(inputs, "report") else ():
                self._set(f"report.{name}", getattr(inputs.report, name))
            self._code.config_run__(0)
            scan(now_ms, inputs)
            program.publish(inputs)
            self._compare(program, memory)
            self.scans += 1

        program.scan = scan_both

    def _compare(self, program, memory):
        expected = {name: getattr(program, name) for name in self._outputs} | {"has_daemon": bool(program.link.holder)}
        assert {name: self._view(name)[0] for name in expected} == expected
        if (compiled := self._memory()) != memory.data:
            for block in self.layout.blocks:
                ours, theirs = (self._columns(data, block) for data in (compiled, memory.data))
                assert {k: v.tolist() for k, v in ours.items()} == {k: v.tolist() for k, v in theirs.items()}
