package reliability

import (
	"fmt"
	"math"
	"testing"

	"github.com/eftos-go/eftos/internal/lab/scale"
)

func tmr(r float64) float64 { return 3*r*r - 2*r*r*r }

func tmrWithSpare(c, r float64) float64 { return (-3*c*c+6*c)*r*r*(1-r)*(1-r) + tmr(r) }

func TestModelEqualsThePapersEquations(t *testing.T) {
	for i := 0; i <= 20; i++ {
		c := float64(i) / 20
		plain, spared := Solve(System{3, 0, c}), Solve(System{3, 1, c})
		for j := 0; j <= 100; j++ {
			r := float64(j) / 100
			if got, want := plain.At(r), tmr(r); !(math.Abs(got-want) <= 1e-9) {
				t.Errorf("3+0 at C = %v, R = %v: %v, but equation (1) gives %v", c, r, got, want)
			}
			if got, want := spared.At(r), tmrWithSpare(c, r); !(math.Abs(got-want) <= 1e-9) {
				t.Errorf("3+1 at C = %v, R = %v: %v, but equation (2) gives %v", c, r, got, want)
			}
		}
	}
}

func TestStatedFigures(t *testing.T) {
	plain, _ := Solve(System{3, 0, 1}).Crosspoint()
	spared, _ := Solve(System{3, 1, 1}).Crosspoint()
	for _, c := range []struct {
		name             string
		got, want, slack float64
	}{
		{"crosspoint of 3+0", plain, 0.5, 1e-9},
		{"crosspoint of 3+1", spared, 0.2324, 5e-5},
		{"R = 0.9, C = 0.9", Solve(System{3, 1, 0.9}).At(0.9), 0.996057, 1e-9},
		{"R = 0.7, C = 0.5", Solve(System{3, 1, 0.5}).At(0.7), 0.883225, 1e-9},
		{"MTTF of 3+0", Solve(System{3, 0, 1}).MTTF(), 5.0 / 6, 1e-12},
		{"MTTF of 3+1", Solve(System{3, 1, 1}).MTTF(), 13.0 / 12, 1e-12},
	} {
		if !(math.Abs(c.got-c.want) <= c.slack) {
			t.Errorf("%s is %v, want %v", c.name, c.got, c.want)
		}
	}
}

// agrees measures a system and holds the result against the model. The bound is
// 3.5 standard errors: of many 95% intervals, some miss by chance.
func agrees(t *testing.T, s System, component float64, trials int) {
	t.Run(fmt.Sprintf("%d+%d C=%v", s.Voters, s.Spares, s.Coverage), func(t *testing.T) {
		r, err := Answer(t.Context(), Question{System: s, Component: component, Trials: trials, Seed: 1}, nil)
		if err != nil {
			t.Fatal(err)
		}
		e := r.Simulated
		off := (e.Estimate - r.Model) / math.Sqrt(r.Model*(1-r.Model)/float64(trials))
		t.Logf("model %.6f, measured %.6f (%.6f to %.6f) in %d trials: %+.2f standard errors", r.Model, e.Estimate, e.Low, e.High, e.Trials, off)
		if !(math.Abs(off) <= 3.5) {
			t.Error("that is more than sampling error")
		}
	})
}

func TestMeasuredReliabilityAgreesWithTheModel(t *testing.T) {
	for spares := range 2 {
		for _, coverage := range []float64{0, 0.5, 1} {
			agrees(t, System{3, spares, coverage}, 0.7, scale.Runs(20_000))
		}
	}
}

func TestMeasuredReliabilityBeyondThePaper(t *testing.T) {
	for _, s := range []System{{1, 2, 0.7}, {2, 2, 0.8}, {3, 3, 0.6}, {5, 2, 0.9}} {
		agrees(t, s, 0.5, scale.Runs(4000))
	}
}
