"""`linepilot tags`: the address table and the Structured Text for the PLC programmer."""

from pathlib import Path

from config.errors import BadInput
from config.plant import JunctionConfig, ModbusPlc, load_plant
from controller.cli.terminal import print_table, save, say, tell
from controller.wording import csv_text
from drivers.contract import VERSION
from drivers.layout import Layout, layouts
from drivers.st import structured_text
from drivers.tags import Tag, tags


def write_tags(plant_file: Path, csv: Path | None, st_folder: Path | None) -> None:
    all_layouts = layouts(load_plant(plant_file))
    if csv and csv.resolve() == plant_file.resolve():
        raise BadInput(f"{csv} is the plant file itself; write the table to another")
    for layout in all_layouts:
        _print(layout)
    if csv:
        save(csv, csv_text(Tag._fields, (tag for layout in all_layouts for tag in tags(layout))))
    if st_folder:
        try:
            st_folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise BadInput(f"{st_folder}: cannot make this folder: {error.strerror}") from None
        for layout in all_layouts:
            save(st_folder / f"{layout.name}.st", structured_text(layout))
    if not (csv or st_folder):
        tell("Add --csv FILE for this table as a file, and --st DIR for the declarations and function blocks.")


def _print(layout: Layout) -> None:
    plc, headers = layout.plc, ["Block", "Field", "Type", "Written by"]
    say(f"PLC {layout.name}: contract version {VERSION}, digest {layout.digest:#010x}")
    if isinstance(plc, ModbusPlc):
        order = plc.word_order.replace("_", " word ")
        say(f"{layout.words} holding registers, unit id {plc.unit_id}, {order}. Element n is at address + n × stride.")
        headers += ["Address>", "4xxxx>", "Stride>"]
    else:
        headers += ["Node id"]
    rows = []
    for tag in tags(layout):
        kind = tag.type if tag.elements == 1 else f"{tag.type}[{tag.elements}]"
        where = [tag.node_id] if tag.node_id else [tag.address, tag.address_4x, tag.stride if tag.elements > 1 else ""]
        rows.append([tag.block, tag.field, kind, tag.written_by, *where, tag.meaning])
    print_table([*headers, "Meaning"], rows)
    for cell in layout.cells:
        if isinstance(config := cell.config, JunctionConfig):
            legends = {"colors": config.colors}
        else:
            legends = {"stations": config.numbers, "recipes": {name: own.code for name, own in config.recipe.items()}}
        for what, codes in legends.items():
            say(f"{cell.name}, {what}: {', '.join(f'{code} {name}' for name, code in codes.items()) or 'none named'}")
