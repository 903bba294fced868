"""The parts of a formula that are not polynomial in numbers and inner products. Each is a symbol with side facts."""
