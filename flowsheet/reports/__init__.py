"""Presents results and messages as text, JSON, CSV, workbooks and HTML. It solves nothing.

values, plant, derivatives        a steady state: its values, its streams and units, its sensitivities
cases, trajectory, series         results with a row for each case or time
fit, fit_figures, fit_workbook    a fit
fluids                            what the property methods predict
messages, components              messages with their source lines; a compound's data
selection, sections, texts        which names to show; tables and numbers for any format
document, workbook, files         JSON; Excel; writing a file atomically
data_frames, notebook, html/      pandas; Jupyter; the HTML report
"""
