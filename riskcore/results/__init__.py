"""The one way to every answer, for the pages, the commands, Python and the report.

A question about a run is a `case_results.CaseResults`: `ask` makes one from a command's words, and
`results_of` from a page's view. Each answer has its `cautions`, and most give a `frame()`.

| Answer | From |
|---|---|
| How often each loss comes | `curve.loss_curve` |
| Which bridges matter most | `ranking.rank` |
| A plan or a programme, and its worth | `decision.decide` |
| Its benefit-cost analysis, and who gains | `benefit_cost.appraise` |
| What differs between two runs | `comparison.compare` |
| Who loses access, and maps for another model | `access.access_lost`, `access.damage_maps` |
| One event, through to its recovery | `asked_event.choose_event` |
| One connection's exact reliability | `connection` |
| The curves against a past earthquake | `calibration.calibrate` |

`sampling` makes a run, and adds to it until its answer is firm. `exports` turns answers into files.
"""
