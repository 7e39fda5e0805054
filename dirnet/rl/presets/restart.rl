# Restart each faulty member in place. This heals a fault that lives in the
# voter's state. A voter that keeps failing uses up its restart budget, and the
# DIR net then gives up on it.
IF [ -FAULTY GROUP1 ]
THEN
    RESTART THREAD@
FI
