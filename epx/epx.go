// Package epx moves messages between voters, their modules and the DIR net.
//
// A [Mailbox] is a bounded queue with many senders and one receiver. A [Link]
// joins two ends, in one process ([LocalLink]) or over a [Carrier]
// ([VirtualLink]). [Local] is the carrier for one process; package natscarrier
// has the one for many. [Serve] gives a pure state machine a mailbox and real
// time.
package epx

import (
	"errors"
	"math"
	"time"
)

// Never is a timeout that does not expire and a deadline that does not come.
const Never = time.Duration(math.MaxInt64)

// Errors of sending and receiving.
var (
	ErrTimeout     = errors.New("no message came within the timeout")
	ErrClosed      = errors.New("the link is closed")
	ErrUnreachable = errors.New("nobody is attached at that address")
)
