: A GABA-A synapse.
: The conductance is a difference of two exponentials, whose peak is the event's weight.

NEURON {
    THREADSAFE
    POINT_PROCESS vn_gabaa
    NONSPECIFIC_CURRENT i
    RANGE rise, decay, e, g, i, per_weight
}

UNITS {
    (nA) = (nanoamp)
    (mV) = (millivolt)
    (uS) = (microsiemens)
}

PARAMETER {
    rise = 0.5 (ms) : must be shorter than decay
    decay = 8 (ms)
    e = -75 (mV)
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
    g = slow - quick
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
