"""The files that hand answers on to other people and programs, each with its cautions."""

from collections.abc import Iterable
from pathlib import Path

from riskcore._files import ASSETS, check_outputs, write_outputs
from riskcore.readers.containers import to_zip
from riskcore.readers.export import plain_csv
from riskcore.results.access import DamageMaps
from riskcore.results.case_results import CaseResults
from riskcore.results.cautions import distinct
from riskcore.results.decision import Decision, decide
from riskcore.results.gis_layers import gis_layers, layer_cautions, to_geojson, to_geopackage
from riskcore.results.provenance import About, stamped
from riskcore.results.ranking import rank
from riskcore.results.remedies import in_print
from riskcore.results.workbook import plan_workbook, programme_workbook
from riskcore.risk.outside_model import map_files
from riskcore.simulation.progress import Progress

_ABOUT, _WARNINGS = "about.txt", "warnings.txt"
_EXPORTED = ("bridges.geojson", "roads.geojson", "zones.geojson", "results.gpkg", "plan.xlsx")


def _notes(said: About, cautions: Iterable[str], *more: str) -> dict[str, bytes]:
    """Return the files that say what the others are for, and what to bear in mind."""
    lines = {
        _ABOUT: [*(f"{key.capitalize()}: {text}" for key, text in said.items()), *more],
        _WARNINGS: map(in_print, cautions or ["None."]),
    }
    return {name: "".join(f"{line}\n" for line in own).encode() for name, own in lines.items()}


def _paths(out: Path, names: Iterable[str]) -> list[Path]:
    return [out] if out.suffix.lower() == ".zip" else [out / name for name in names]


def _write_all(out: Path, files: dict[str, bytes]) -> list[Path]:
    """Write the files into a folder or a zip, and return the paths written."""
    paths = _paths(out, files)
    contents = [to_zip(files)] if paths == [out] else files.values()
    write_outputs(dict(zip(paths, contents, strict=True)))
    return paths


def plan_csv(decision: Decision) -> bytes:
    """Return the plan's file, as 'riskcore run --plan' takes it, with what it is for."""
    problems = {"warning": " ".join(decision.problems)} if decision.problems else {}
    table = decision.options.table(decision.plan)
    if len(decision.years) > 1:
        table["year"] = decision.frame()["year"]
    return plain_csv(stamped(table, decision.about | problems)).encode()


def write_plan(decision: Decision, out: Path, *, by_year: bool = False) -> None:
    """Write a plan as CSV or, for .xlsx, a workbook. `by_year` makes that the programme's."""
    if by_year:
        write_outputs({out: programme_workbook(decision)})
    elif out.suffix.lower() == ".xlsx":
        write_outputs({out: plan_workbook(decision)})
    else:
        write_outputs({out: plan_csv(decision)})


def handed_on_cautions(decision: Decision) -> list[str]:
    """Return the cautions of a decision that goes out with its worth and its run's maps."""
    return distinct(decision.priced_cautions, layer_cautions(decision.results))


def export(results: CaseResults, out: Path, progress: Progress) -> tuple[list[Path], list[str]]:
    """Write the case's layers, and its verified plan and programme, into a folder or a zip.

    Returns:
        The paths written, and the cautions that they carry.
    """
    by_year = ["programme.xlsx"] if results.case.years else []
    check_outputs(_paths(out, [*_EXPORTED, *by_year, _ABOUT, _WARNINGS]))
    decision = decide(results, progress, appraise=False)
    cautions = handed_on_cautions(decision)
    layers = gis_layers(results, rank(results, progress).order, decision)
    files = {f"{name}.geojson": to_geojson(layer) for name, layer in layers.items()}
    files |= {name: programme_workbook(decision) for name in by_year}
    files |= {"results.gpkg": to_geopackage(layers), "plan.xlsx": plan_workbook(decision)}
    return _write_all(out, files | _notes(decision.about, cautions)), cautions


def damage_map_files(maps: DamageMaps) -> dict[str, bytes]:
    """Return the maps' tables and their cautions, by file name."""
    decay = maps.run.study.spec.accessibility.decay_per_min
    explanation = (ASSETS / "damage_maps.txt").read_text(encoding="utf-8").format(decay=decay)
    notes = _notes(maps.about, maps.cautions, "", explanation)
    return map_files(maps.chosen, maps.about) | notes


def write_damage_maps(maps: DamageMaps, out: Path) -> list[Path]:
    """Write the maps into a folder or a zip, and return the paths written."""
    return _write_all(out, damage_map_files(maps))
