# Remove each faulty member and go on with the others. The DIR net refuses a
# firing that would leave fewer than min_voters members.
IF [ -FAULTY GROUP1 ]
THEN
    KILL THREAD@ AND WARN THREAD~
FI
