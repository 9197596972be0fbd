"""This package turns shaking and ruptures into permanent displacements of the ground.

`liquefaction`, `geospatial`, `landslide` and `offset` hold the published models. `displacements`
draws from them, as demands on the chain.
"""
