# Replace each faulty member with the next free spare. When no spare is left,
# the faulty member stays and the DIR net says so. A faulty idle spare is left
# alone: it is never picked, and it may come back.
IF [ -FAULTY GROUP1 ]
THEN
    REPLACE THREAD@ WITH SPARE
FI
