"""Follow one earthquake through shaking, damage, congestion, access and recovery.

Make an `event.Event` with `event.rupture`, `event.outside_event` or `shakemap.shakemap_event`, and
add what is known of its damage with `known_damage.with_known_damage`.
`realisations.Realisations` then draws its shaking, damage and repair times, and
`consequences.Consequences` solves the traffic and accessibility that follow.
`findings.Findings` gives the chances of damage, given any reports. `stakes` says what hangs on each
bridge, and `sequencing` orders the repairs.
`hindcast.Hindcast` compares a past earthquake with its damage, and calibrates curves to it.
"""
