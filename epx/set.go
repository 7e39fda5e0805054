package epx

import (
	"encoding/json"
	"fmt"
	"iter"
	"math/bits"
)

// MaxAddress is the highest address, and so the highest voter number.
const MaxAddress = 64

// Set is a set of the numbers 1 to [MaxAddress], with number k in bit k-1.
// In JSON it is an ascending array.
type Set uint64

// SetOf returns the set of the given numbers, less any that are out of range.
func SetOf(numbers ...int) Set {
	var s Set
	for _, k := range numbers {
		if k >= 1 && k <= MaxAddress {
			s |= 1 << (k - 1)
		}
	}
	return s
}

// UpTo returns the set of the numbers 1 to n.
func UpTo(n int) Set { return 1<<max(n, 0) - 1 }

// Has reports whether k is in the set.
func (s Set) Has(k int) bool { return uint(k-1) < MaxAddress && s>>uint(k-1)&1 != 0 }

// Len returns how many numbers the set holds.
func (s Set) Len() int { return bits.OnesCount64(uint64(s)) }

// Max returns the highest number in the set, or 0 if it is empty.
func (s Set) Max() int { return bits.Len64(uint64(s)) }

// All yields the numbers in ascending order.
func (s Set) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest := uint64(s); rest != 0; rest &= rest - 1 {
			if !yield(bits.TrailingZeros64(rest) + 1) {
				return
			}
		}
	}
}

// Slice returns the numbers in ascending order, never as nil.
func (s Set) Slice() []int {
	numbers := make([]int, 0, s.Len())
	for k := range s.All() {
		numbers = append(numbers, k)
	}
	return numbers
}

func (s Set) String() string { return fmt.Sprint(s.Slice()) }

// MarshalJSON implements [json.Marshaler].
func (s Set) MarshalJSON() ([]byte, error) { return json.Marshal(s.Slice()) }

// UnmarshalJSON implements [json.Unmarshaler].
func (s *Set) UnmarshalJSON(data []byte) error {
	var numbers []int
	if err := json.Unmarshal(data, &numbers); err != nil {
		return err
	}
	for _, k := range numbers {
		if k < 1 || k > MaxAddress {
			return fmt.Errorf("%d is not a number from 1 to %d", k, MaxAddress)
		}
	}
	*s = SetOf(numbers...)
	return nil
}
