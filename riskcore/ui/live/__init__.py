"""This package redraws a page's results while one of its sliders is dragged.

Streamlit's sliders report only when they are released. So `drag.js` watches their thumbs, asks
`route` for a frame of the page at those positions, and draws it over the page until the script has
run again. A page takes part through `sliders.track` and `page.LivePage`.
"""
