"""What several families of methods share: line searches, phase I, and the functions that they minimise."""
