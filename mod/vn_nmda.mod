: An NMDA synapse, with the magnesium block of Jahr & Stevens 1990, J Neurosci 10:3178.
: The conductance is a difference of two exponentials, whose peak is the event's weight.

NEURON {
    THREADSAFE
    POINT_PROCESS vn_nmda
    NONSPECIFIC_CURRENT i
    RANGE rise, decay, e, mg, g, i, per_weight
}

UNITS {
    (nA) = (nanoamp)
    (mV) = (millivolt)
    (uS) = (microsiemens)
    (mM) = (milli/liter)
}

PARAMETER {
    rise = 2 (ms) : must be shorter than decay
    decay = 50 (ms)
    e = 0 (mV)
    mg = 1 (mM)
}

ASSIGNED {
    v (mV)
    i (nA)
    g (uS)
    per_weight
}

STATE {
    quick (uS)
    slow (uS)
}

INITIAL {
    LOCAL peak
    peak = log(decay / rise) * rise * decay / (decay - rise)
    per_weight = 1 / (exp(-peak / decay) - exp(-peak / rise))
    quick = 0
    slow = 0
}

BREAKPOINT {
    SOLVE fade METHOD cnexp
    g = (slow - quick) / (1 + mg / 3.57 (mM) * exp(-0.062 (/mV) * v))
    i = g * (v - e)
}

DERIVATIVE fade {
    quick' = -quick / rise
    slow' = -slow / decay
}

NET_RECEIVE(weight (uS)) {
    quick = quick + weight * per_weight
    slow = slow + weight * per_weight
}
