: Emits a spike at each of a list of times, for the virtual nodes of a SONATA export.
: BMTK asks for it by the name VecStim, and gives play() a sorted Vector of ms, which is copied.

NEURON {
    ARTIFICIAL_CELL VecStim
    POINTER train
}

ASSIGNED {
    train
    count
    played
}

VERBATIM
#include <stdlib.h>
#include <string.h>
ENDVERBATIM

INITIAL {
    played = 0
    if (count > 0) {
        net_send(time_of(0), 1)
    }
}

NET_RECEIVE(unused) {
    if (flag == 1 && played < count) {
        net_event(t)
        played = played + 1
        if (played < count) {
            net_send(time_of(played) - time_of(played - 1), 1)
        }
    }
}

FUNCTION time_of(spike) {
VERBATIM
    _ltime_of = ((double*) _p_train)[(size_t) _lspike];
ENDVERBATIM
}

PROCEDURE play() {
VERBATIM
    double* given;
    size_t length = vector_arg_px(1, &given);
    double* copy = (double*) realloc(_p_train, (length + 1) * sizeof(double));
    if (!copy) hoc_execerror("VecStim:", "out of memory");
    if (length) memcpy(copy, given, length * sizeof(double));
    _p_train = copy;
    count = length;
ENDVERBATIM
}

DESTRUCTOR {
VERBATIM
    free(_p_train);
ENDVERBATIM
}
