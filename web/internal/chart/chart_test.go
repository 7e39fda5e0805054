package chart_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/eftos-go/eftos/web/internal/chart"
)

func labels(a chart.Axis) (list []string) {
	for _, tick := range a.Ticks {
		list = append(list, tick.Label)
	}
	return list
}

func TestTicksAreRound(t *testing.T) {
	for _, c := range []struct {
		axis chart.Axis
		want []string
	}{
		{chart.Around(19.3, 25.1, 4), []string{"18", "20", "22", "24", "26"}},
		{chart.Around(0.1, 0.4, 4), []string{"0.1", "0.2", "0.3", "0.4"}},
		{chart.Around(7, 7, 2), []string{"6", "7", "8"}},
		{chart.Between(0.5, 3.5, 6, 1), []string{"1", "2", "3"}},
	} {
		if got := labels(c.axis); !slices.Equal(got, c.want) {
			t.Errorf("got %v, want %v", got, c.want)
		}
	}
}

func TestAnyFiniteRangeGivesAUsableAxis(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := rapid.Float64().Draw(t, "a"), rapid.Float64().Draw(t, "b")
		axis := chart.Around(min(a, b), max(a, b), 4)
		low, high := axis.X(min(a, b)), axis.X(max(a, b))
		if !(0 <= low && low <= high && high <= chart.Size) || len(axis.Ticks) == 0 || len(axis.Ticks) > 7 {
			t.Fatalf("%v and %v on %+v", low, high, axis)
		}
	})
}

func TestAPathLeavesGaps(t *testing.T) {
	var p chart.Path
	p.To(0, 1.4)
	p.To(10, 2)
	p.Lift()
	p.To(30, 3)
	if got, want := p.String(), "M0 1L0 1 10 2M30 3L30 3"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
