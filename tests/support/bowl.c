/* An AMPL function library: bowl("plain" or "double", x, c) = (1 or 2) * (x - c)^2.
   Only the leading members of the two ASL structures are declared. */

typedef struct {
    int count, real_count, *kinds;
    double *reals;
    const char **strings;
    double *gradient, *hessian;
} Arguments;

typedef struct Exports {
    void *error_stream;
    void (*add)(const char *, double (*)(Arguments *), int, int, void *, struct Exports *);
} Exports;

static double bowl(Arguments *a) {
    double factor = a->strings[0][0] == 'd' ? 2 : 1, miss = a->reals[0] - a->reals[1];
    if (a->gradient) {
        a->gradient[0] = 2 * factor * miss;
        a->gradient[1] = -2 * factor * miss;
    }
    if (a->hessian) {
        a->hessian[0] = a->hessian[2] = 2 * factor;
        a->hessian[1] = -2 * factor;
    }
    return factor * miss * miss;
}

void funcadd_ASL(Exports *exports) {
    const int takes_strings = 1;
    exports->add("bowl", bowl, takes_strings, 3, 0, exports);
}
