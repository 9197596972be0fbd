"""This module relates the larger horizontal component of shaking to the average one.

Every demand is the average component, RotD50, which the ground-motion models predict. A ShakeMap
gives the larger of the two components as recorded.
"""

# These are exp(c0) of Boore and Kishida's (2017) regression of ln(Larger / RotD50), from the table
# in USGS's ShakeMap 4. Its other terms move them by under 4%, from magnitude 5.5 to 8, to 100 km.
LARGER_OVER_AVERAGE = {"PGA": 1.119, "SA(0.3)": 1.138, "SA(1.0)": 1.146, "PGV": 1.133}
