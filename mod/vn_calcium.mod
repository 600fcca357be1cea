: Calcium in a shell under the membrane, after Mainen & Sejnowski 1996, Nature 382:363.

NEURON {
    THREADSAFE
    SUFFIX vn_calcium
    USEION ca READ ica WRITE cai
    RANGE depth, decay, rest
}

UNITS {
    (mA) = (milliamp)
    (mM) = (milli/liter)
    (um) = (micron)
    FARADAY = (faraday) (coulomb)
}

PARAMETER {
    depth = 0.1 (um)
    decay = 200 (ms)
    rest = 1e-4 (mM)
}

ASSIGNED { ica (mA/cm2) }

STATE { cai (mM) }

INITIAL { cai = rest }

BREAKPOINT { SOLVE fill METHOD cnexp }

DERIVATIVE fill {
    cai' = -(1e4) * ica / (2 * FARADAY * depth) - (cai - rest) / decay
}
