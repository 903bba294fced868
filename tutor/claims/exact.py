def prove(statement): return None
def sides_are_equal(relation, values): return False
