package vote

import "math/bits"

// A set holds inputs by their place in the poll, one bit each.
type set uint64

func only(i int) set   { return 1 << uint(i) }
func firstN(n int) set { return 1<<uint(n) - 1 }

func (s set) len() int       { return bits.OnesCount64(uint64(s)) }
func (s set) has(i int) bool { return s&only(i) != 0 }
func (s set) first() int     { return bits.TrailingZeros64(uint64(s)) }

// all yields the members of s in rising order.
func (s set) all(yield func(int) bool) {
	for s != 0 && yield(s.first()) {
		s &= s - 1
	}
}
