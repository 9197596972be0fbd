"""This package prices repairs, delay and the retrofit options.

`money.repair_costs` and `money.price_of_delay` price damage. `options.build_options` gives the
retrofits on offer, and `built.with_plan` builds a plan into a study.
"""
