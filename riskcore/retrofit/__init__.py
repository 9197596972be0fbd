"""Find which bridges to retrofit, and what a plan buys.

All of it rests on paired samples (`paired_samples.PairedSamples`): each sample keeps its earthquake
and its bridges' strengths, and only the retrofit changes. A surrogate previews the result at once,
and real solves verify it.

- `ranking.PairedRanking` ranks the bridges, each retrofitted alone.
- `planner.Planner` searches for the best plan at each budget, on half of the samples.
- `evaluator.PlanEvaluator` evaluates any plan, on the other half.
- `goals` lists what a plan can aim at, `projects` bundles its retrofits, and `programme` spreads
  those over the years.
- `stability` tells whether more samples could change a plan.
- `benefits.Appraisal` prices a plan, `attribution` shares that among its projects, and `gains`
  among the people.
- `reliability` treats one connection exactly.

Here, as in `Study.assets`, the bridges include any road sections and tunnels.
"""
