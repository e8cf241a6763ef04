"""Compiles a loaded file into a flat model, a `system.flat_model.System`.

compile         `compile_module`, the entry point, which runs the stages in order
declarations/   what each file and model declares, before any instance exists
instances/      the tree of instances, and the frames in which statements are read
dimensions/     inference of dimensions, and the rules for scales such as degC
flatten/        turns declarations and statements into slots and rows on a tape
freezing        copies the result into plain data
lookup          finds the slots of a name in a compiled model
cache, limits   compiled models kept on disk; how large a model may be
"""
