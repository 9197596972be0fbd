"""A map as SVG, which needs no graphics card and prints sharply."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

import numpy as np
import shapely

from riskcore.maps import basemap
from riskcore.maps.layers import Map, Shaded

WIDTH = 560


class Atlas:
    """Several maps, whose shared layers are written only once."""

    def __init__(self) -> None:
        self._groups: dict[str, str] = {}

    @property
    def definitions(self) -> str:
        """Return the shared layers, to be placed once in the page."""
        groups = "".join(f'<g id="{name}">{body}</g>' for name, body in self._groups.items())
        return (
            '<svg width="0" height="0" style="position:absolute"'
            f' aria-hidden="true"><defs>{groups}</defs></svg>'
        )

    def _shared(self, body: str) -> str:
        name = "g" + hashlib.sha256(body.encode()).hexdigest()[:12]
        self._groups[name] = body
        return f'<use href="#{name}"/>'

    def draw(self, drawn: Map, label: str) -> str:
        view = _View(drawn)
        land = view.area(basemap.land_around(drawn.bounds), f'fill="{basemap.LAND}"')
        if drawn.rivers is not None:
            land += view.area(drawn.rivers, f'fill="{basemap.WATER}" stroke="{basemap.WATER}"')
        parts = [f'<rect width="100%" height="100%" fill="{basemap.WATER}"/>', self._shared(land)]
        for entry in drawn.layers:
            layer, rows = (
                (entry.layer, entry.rows()) if isinstance(entry, Shaded) else (entry, entry.data)
            )
            body = "".join(view.shapes(layer, rows))
            parts.append(self._shared(body) if layer.id in ("roads", "places") else body)
        return (
            f'<svg viewBox="0 0 {WIDTH} {drawn.height}" role="img"'
            f' aria-label="{escape(label)}">{"".join(parts)}</svg>'
        )


def _paint(name: str, colour: Sequence[int]) -> str:
    return f'{name}="#{bytes(colour[:3]).hex()}" {name}-opacity="{colour[3] / 255:.2f}"'


class _View:
    def __init__(self, drawn: Map) -> None:
        view = drawn.view
        self._centre, self._height = np.array([view.longitude, view.latitude]), drawn.height
        per_degree = 512 * 2**view.zoom / 360
        self._scale = per_degree * np.array([1, -1 / math.cos(math.radians(view.latitude))])
        half = np.abs([WIDTH, drawn.height] / self._scale) * 0.55
        self.box = (*(self._centre - half), *(self._centre + half))

    def pixels(self, lonlat: Any) -> Any:
        return (
            (np.array(lonlat) - self._centre) * self._scale + [WIDTH / 2, self._height / 2]
        ).round(1)

    def line(self, lonlat: Any) -> str:
        return self.lines([lonlat])

    def lines(self, paths: Sequence[Sequence[Any]]) -> str:
        """Write many lines at once."""
        points = self.pixels(np.reshape([point for path in paths for point in path], (-1, 2)))
        pens = "".join("M" + "L" * (len(path) - 1) for path in paths)
        return "".join(map("{}{:g} {:g}".format, pens, *points.T.tolist()))

    def area(self, polygons: shapely.Geometry, paint: str) -> str:
        rings = shapely.get_rings(shapely.get_parts(shapely.clip_by_rect(polygons, *self.box)))
        outline = "".join(self.line(ring.coords) for ring in rings)
        return f'<path {paint} fill-rule="evenodd" d="{outline}"/>'

    def shapes(self, layer: Any, rows: list[dict[str, Any]]) -> Iterator[str]:
        def get(name: str, row: dict[str, Any], default: Any = None) -> Any:
            given = getattr(layer, f"get_{name}", default)
            return row[given.removeprefix("@@=")] if isinstance(given, str) else given

        if layer.id == "roads":  # as one line, with no tips
            rows = [{"d": self.lines([row["path"] for row in rows])}]
        for row in rows:
            tip = f"<title>{escape(row['tip'].strip())}</title>" if "tip" in row else ""
            if layer.type == "PathLayer":
                line = row.get("d", "") if layer.id == "roads" else self.line(row["path"])
                yield (
                    f'<path fill="none" {_paint("stroke", get("color", row))}'
                    f' stroke-width="{get("width", row)}" d="{line}">{tip}</path>'
                )
            elif layer.type == "SolidPolygonLayer":
                rings = get("polygon", row)
                line = "".join(map(self.line, rings if np.ndim(rings[0]) > 1 else [rings]))
                yield (
                    f'<path fill-rule="evenodd" {_paint("fill", get("fill_color", row))}'
                    f' d="{line}">{tip}</path>'
                )
            elif layer.type == "ScatterplotLayer":
                (x, y), edge = self.pixels(row["at"]), _paint("stroke", get("line_color", row))
                yield (
                    f'<circle cx="{x:g}" cy="{y:g}" r="{row["size"]:g}"'
                    f" {_paint('fill', row['colour'])} {edge}"
                    f' stroke-width="{get("line_width", row, 1)}">{tip}</circle>'
                )
            elif layer.type == "TextLayer":
                x, y = self.pixels(row["at"])
                yield f'<text x="{x:g}" y="{y + 13:g}" class="place">{escape(row["name"])}</text>'
