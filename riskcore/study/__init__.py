"""This package turns study.toml and the files that it names into a checked study.

`load.load_study` reads a whole study, and `load.load_draft` as much of one as loads. `schema` says
what study.toml may hold, and `edits` changes it. Each input has a folder: `network`, `bridges`,
`counts`, `hazard`, `ground`, `fragility`, `access` and `costs`. `storage` keeps studies on disk.
"""
