"""A formula as a graph of operations on whole arrays: its values, its derivatives and its structure.

`lowering` turns a syntax tree into `terms`, and a `program` evaluates them. Everything else reads the terms.
"""
