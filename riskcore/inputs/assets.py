"""The structures that can be damaged, with the links that each serves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from riskcore._arrays import Bools, Floats, Ints, Texts
from riskcore._errors import counted, joined
from riskcore.fragility.curves import Fragility
from riskcore.fragility.ground import TUNNEL_MEDIANS_G
from riskcore.fragility.hazus import COST_PER_M2, COST_YEAR
from riskcore.hazard.demands import DerivedDemand
from riskcore.hazard.ruptures import Sites
from riskcore.inputs.ground.model import Ground
from riskcore.study.alternatives import Alternatives
from riskcore.study.network import told_apart
from riskcore.study.schema import ASSET_KINDS
from riskcore.study.schema.money import MoneySpec, in_dollar_year

BRIDGE, TRANSIT_STRUCTURE, ROAD_SECTION, TUNNEL = ASSET_KINDS
# The median count of California's 22,228 bridges (NBI 2025), by the deck's width up to each limit.
_WIDTHS_M, _USUAL_TRAFFIC = (8, 10, 15, 20, 30), (300, 1600, 8000, 18_500, 30_000, 150_000)
_TRAFFIC_OF_UNKNOWN_WIDTH = 2000
DEFAULT_SIZE_M = {"length_m": 50.0, "deck_width_m": 12.0}


@dataclass(frozen=True, eq=False)
class Assets:
    """A study's structures, with the kind, links, value and fragility of each."""

    table: pd.DataFrame  # the product's own table, with links and class filled in
    left_out: pd.DataFrame  # the file's other rows, each with its reason
    fragility: Fragility
    vs30: Floats  # (bridges,)
    serving: Ints  # (pairs,) a bridge ...
    served: Ints  # (pairs,) ... and a directed link whose capacity it limits
    matches: pd.DataFrame  # by id, for each of the file's rows: how it came by its links, or none
    alternatives: Alternatives = field(default_factory=dict)  # of the fragility and the capacities
    off_network: tuple[str, ...] = ()  # the ids of the bridges that are on no modelled road
    # By id, the names to show in place of the table's: those made from it, then the study's own.
    plain_names: Mapping[str, str] = field(default_factory=dict)
    renamed: Mapping[str, str] = field(default_factory=dict)
    ground: Ground | None = None  # whose road sections and tunnels follow the bridges
    without_ground: "Assets | None" = None

    @property
    def structures(self) -> "Assets":
        """The bridges and transit structures as they stand without ground failure."""
        return self.without_ground or self

    @property
    def demands(self) -> dict[str, DerivedDemand]:
        """The demands that follow from their own ground."""
        return self.ground.demands if self.ground else {}

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def inventory(self) -> pd.DataFrame:
        """Return every structure by id, those that count first."""
        return pd.concat([self.table.assign(reason=""), self.left_out]).set_index("bridge_id")

    @cached_property
    def ids(self) -> list[str]:
        return self.table["bridge_id"].tolist()

    def as_shown(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return rows of the inventory, with the names that the results use."""
        shown = rows["bridge_id"].map({**self.plain_names, **self.renamed})
        return rows.assign(name=shown.where(shown.notna(), rows["name"]))

    @cached_property
    def names(self) -> list[str]:
        """Return what to call each. One with no name at all goes by its id."""
        names = self.as_shown(self.table)["name"]
        return names.where(names != "", self.table["bridge_id"]).tolist()

    @cached_property
    def labels(self) -> list[str]:
        """Return the names, for lists and charts: no two alike, and none a bare number."""
        return told_apart((f"Bridge {n}" if n.isdecimal() else n for n in self.names), self.ids)

    @cached_property
    def unsure(self) -> tuple[str, ...]:
        """Return the ids of those whose road is in doubt."""
        doubtful = self.matches["needs_review"] & (self.matches["left_out"] == "")
        return tuple(self.matches.index[doubtful])

    @cached_property
    def lonlat(self) -> Floats:
        return self.table[["lon", "lat"]].to_numpy(float)

    @cached_property
    def sites(self) -> Sites:
        """Return where each one's shaking is drawn, and on what ground."""
        depths = self.table.reindex(columns=["z1_km", "z2p5_km"]).to_numpy(float)
        lonlat = self.lonlat.copy()
        if self.ground:
            lonlat[self.ground.added.index] = self.ground.added[["site_lon", "site_lat"]]
        return Sites(lonlat, self.vs30, depths[:, 0], depths[:, 1])

    @cached_property
    def kind(self) -> Texts:
        """Return what each is. A transit line's own structure carries no road."""
        is_own = (self.table["link_id"] == "") & ~self.is_off_network
        of_added = np.where(self.table["class"].isin(TUNNEL_MEDIANS_G), TUNNEL, ROAD_SECTION)
        return np.where(self.is_structure, np.where(is_own, TRANSIT_STRUCTURE, BRIDGE), of_added)

    @cached_property
    def is_structure(self) -> Bools:
        """Mark the bridges and transit structures, as against road sections and tunnels."""
        return np.arange(len(self)) < len(self.structures)

    def counted(self, assets: Ints | Bools | slice = slice(None)) -> str:
        """Word a count of some assets, such as '12 bridges, 3 road sections and 1 tunnel'."""
        kinds = np.where(self.is_structure, BRIDGE, self.kind)[assets].tolist()
        words = [
            counted(n, kind) for kind in (BRIDGE, ROAD_SECTION, TUNNEL) if (n := kinds.count(kind))
        ]
        return joined(words or [counted(0, BRIDGE)])

    def noun(self, asset: int) -> str:
        """Return what to call one of them."""
        return BRIDGE if self.is_structure[asset] else str(self.kind[asset])

    @cached_property
    def is_off_network(self) -> Bools:
        return self.table["bridge_id"].isin(self.off_network).to_numpy()

    @cached_property
    def is_transit(self) -> Bools:
        return self.kind == TRANSIT_STRUCTURE

    def value(self, money: MoneySpec) -> Floats:
        """Return what each would cost to replace: as given, or else by its deck and its class."""
        per_m2 = np.full(len(self), money.value("replacement_cost_per_m2"))
        if money.replacement_cost_per_m2 is None:
            is_classed = self.table["class"].isin(COST_PER_M2) & ~self.table["default_curves"]
            by_class = self.table["class"][is_classed].map(COST_PER_M2).to_numpy(float)
            per_m2[is_classed] = (by_class * in_dollar_year(1, COST_YEAR)).round()
        given = self.table["replacement_cost"].to_numpy(float)
        return np.where(np.isnan(given), self.deck_area_m2 * per_m2, given)

    @cached_property
    def deck_area_m2(self) -> Floats:
        """Return each deck's area: as given, or else its length times its width."""
        sizes = self.table[list(DEFAULT_SIZE_M)].where(lambda metres: metres > 0)
        given = self.table["deck_area_m2"]
        return given.where(given > 0, sizes.fillna(DEFAULT_SIZE_M).prod(axis=1)).to_numpy(float)

    @cached_property
    def likely_traffic(self) -> Floats:
        """Return each one's vehicles a day: its count, or else what is usual for its width."""
        count, width = self.table[["daily_traffic", "deck_width_m"]].to_numpy(float).T
        usual = np.array(_USUAL_TRAFFIC)[np.searchsorted(_WIDTHS_M, width)]
        return np.where(count > 0, count, np.where(width > 0, usual, _TRAFFIC_OF_UNKNOWN_WIDTH))

    @cached_property
    def off_network_traffic(self) -> Floats:
        """Return the vehicles a day of road bridges on no modelled road; 0 for the rest."""
        return self.likely_traffic * (
            self.is_off_network & self.table["detour_km"].notna().to_numpy()
        )

    @cached_property
    def is_unsized(self) -> Bools:
        """Tell which decks' areas rest on a default length or width."""
        has_sizes = (self.table[list(DEFAULT_SIZE_M)] > 0).all(axis=1)
        return ~(has_sizes | (self.table["deck_area_m2"] > 0)).to_numpy()
