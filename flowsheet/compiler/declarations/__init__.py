"""What files and models declare, before any instance exists.

scopes      a table of names and statements for each file and model, with inheritance and imports
chemistry   rewrites fluids, components and reactions as instances of models
"""
