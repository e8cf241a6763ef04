"""The report as one HTML file, which needs no network and has no script.

page, cases, trajectory, fit   the page for each kind of result, inside a common `frame`
fluids                         the page of T-xy diagrams and phase envelopes
diagram, layout, routing       the flow diagram, with the equipment's `symbols`
tables, profiles, numerics     the sections of a steady state's page
chart, series, fit_plots       line charts, and what to plot in them
markup                         the one way to make HTML, which escapes all text
"""
