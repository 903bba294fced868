def survey(subject): return None
