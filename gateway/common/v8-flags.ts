/**
 * When many objects from one line of code live long, as they do while 1,000 services are read, V8 allocates all later
 * ones in the old generation. Proxied requests run through the same lines of Node, and then cost a third more.
 */
export const NO_PRETENURING = '--no-allocation-site-pretenuring';
