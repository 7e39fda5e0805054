package farm

import (
	"maps"
	"testing"

	"pgregory.net/rapid"
)

func TestSpansIsASet(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var s spans
		twin := map[uint64]bool{}
		for _, n := range rapid.SliceOf(rapid.IntRange(-4, 24)).Draw(t, "steps") {
			if n > 0 {
				s.add(uint64(n))
				twin[uint64(n)] = true
				continue
			}
			from := uint64(1 - 5*n)
			s.cut(from)
			maps.DeleteFunc(twin, func(k uint64, _ bool) bool { return k >= from })
		}
		for n := range uint64(26) {
			if s.has(n) != twin[n] {
				t.Fatalf("%v and %v differ on %d", s, twin, n)
			}
		}
	})
}

func TestSpansForgetsOldGapsRatherThanGrow(t *testing.T) {
	var s spans
	for n := range uint64(3 * maxSpans) {
		s.add(2 * (n + 1))
	}
	if len(s) > maxSpans || !s.has(2) || s.has(6*maxSpans-1) {
		t.Errorf("%d runs, from %v to %v", len(s), s[0], s[len(s)-1])
	}
}
