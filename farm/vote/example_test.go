package vote_test

import (
	"fmt"
	"math"
	"time"

	"github.com/eftos-go/eftos/farm/vote"
)

func Example() {
	rule := &vote.Rule[float64]{Metric: vote.Number(), Epsilon: 0.1}
	poll := vote.Poll[float64]{Rule: rule, Members: 3, Inputs: []vote.Input[float64]{
		{Voter: 1, Value: 20.1}, {Voter: 2, Value: 20.2}, {Voter: 3, Value: 35},
	}}
	result, err := poll.Decide()
	fmt.Println(result, err, rule.Judge(35, result))
	// Output: 20.1 <nil> dissented
}

func ExamplePoll_Settled() {
	poll := vote.Poll[string]{
		Rule:    &vote.Rule[string]{Metric: vote.Exact[string]()},
		Members: 3,
		Inputs:  []vote.Input[string]{{Voter: 1, Value: "open"}, {Voter: 3, Value: "open"}},
	}
	fmt.Println(poll.Settled(1))
	// Output: open true <nil>
}

// Three clocks, one of them an hour out.
func ExampleMetricFunc() {
	seconds := vote.MetricFunc[time.Time](func(a, b time.Time) float64 { return a.Sub(b).Abs().Seconds() })
	noon := time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)
	poll := vote.Poll[time.Time]{
		Rule:    &vote.Rule[time.Time]{Metric: seconds, Epsilon: 2},
		Members: 3,
		Inputs: []vote.Input[time.Time]{
			{Voter: 1, Value: noon.Add(time.Hour)}, {Voter: 2, Value: noon}, {Voter: 3, Value: noon.Add(time.Second)},
		},
	}
	fmt.Println(poll.Decide())
	// Output: 2030-01-01 12:00:00 +0000 UTC <nil>
}

// An alarm that must not be missed believes the highest reading.
func ExampleAlgorithmFunc() {
	highest := vote.AlgorithmFunc[float64](func(p *vote.Poll[float64]) (float64, error) {
		result := p.Inputs[0].Value
		for _, in := range p.Inputs {
			result = max(result, in.Value)
		}
		return result, nil
	})
	poll := vote.Poll[float64]{
		Rule:    &vote.Rule[float64]{Algorithm: highest, Metric: vote.Number(), MinInputs: 2},
		Members: 3,
		Inputs:  []vote.Input[float64]{{Voter: 1, Value: 71}},
	}
	fmt.Println(poll.Decide())
	poll.Inputs = append(poll.Inputs, vote.Input[float64]{Voter: 2, Value: 96})
	fmt.Println(poll.Decide())
	// Output:
	// 0 too few inputs
	// 96 <nil>
}

// decades measures positive numbers by their ratio.
type decades struct{}

func (decades) Distance(a, b float64) float64 { return math.Abs(math.Log10(a) - math.Log10(b)) }
func (decades) Valid(v float64) bool          { return v > 0 && !math.IsInf(v, 1) }
func (decades) Triangular() bool              { return true }

func (decades) Average(values, weights []float64) (float64, bool) {
	var sum, total float64
	for i, w := range weights {
		sum, total = sum+w*math.Log10(values[i]), total+w
	}
	return math.Pow(10, sum/total), true
}

func ExampleAverager() {
	for _, algorithm := range []vote.Algorithm[float64]{vote.Median[float64](), vote.WeightedAverage[float64]()} {
		poll := vote.Poll[float64]{
			Rule:    &vote.Rule[float64]{Algorithm: algorithm, Metric: decades{}},
			Members: 2,
			Inputs:  []vote.Input[float64]{{Voter: 1, Value: 10}, {Voter: 2, Value: 1000}},
		}
		result, err := poll.Decide()
		fmt.Printf("%.0f %v\n", result, err)
	}
	// Output:
	// 100 <nil>
	// 100 <nil>
}

func ExampleDifferences() {
	a, _ := vote.Parse([]byte(`{"id": "a1", "total": 10.50, "tax": 2.1}`))
	b, _ := vote.Parse([]byte(`{"tax": 2.2, "total": 10.5, "id": "b7"}`))
	for _, d := range vote.Differences(a, b, []string{"/id"}, 10) {
		fmt.Println(d.Pointer, d.A, d.B)
	}
	// Output: /tax 2.1 2.2
}
