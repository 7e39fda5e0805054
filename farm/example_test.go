package farm_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"sync"
	"time"

	"github.com/eftos-go/eftos/epx"
	"github.com/eftos-go/eftos/farm"
	"github.com/eftos-go/eftos/farm/vote"
)

func Example() {
	f, err := farm.New(3, vote.Rule[float64]{Metric: vote.Number(), Epsilon: 0.1})
	if err != nil {
		log.Fatal(err)
	}
	defer f.Close()
	fmt.Println(f.Vote(context.Background(), 20.1, 20.2, 35))
	// Output: 20.1 <nil>
}

func ExampleFarm_Session() {
	f, err := farm.New(4, vote.Rule[string]{Algorithm: vote.Plurality[string](), Metric: vote.Exact[string]()})
	if err != nil {
		log.Fatal(err)
	}
	defer f.Close()
	s, err := f.Session(context.Background(), []*string{new("open"), new("shut"), new("open"), nil})
	fmt.Println(s.Outcome, s.Result, err)
	for _, b := range s.Ballots {
		fmt.Println("voter", b.Voter, b.Status)
	}
	// Output:
	// masked open <nil>
	// voter 1 agreed
	// voter 2 dissented
	// voter 3 agreed
	// voter 4 missing
}

// Each module runs the paper's protocol with a voter of its own.
func ExampleClient() {
	carrier := new(epx.Local[farm.Message[float64]])
	readings, results := []float64{20.1, 35, 20.3}, make([]float64, 3)
	clients := make([]*farm.Client[float64], 3)
	for i := range clients {
		clients[i] = farm.Open(vote.Rule[float64]{Metric: vote.Number()}, farm.WithTimeout(time.Minute))
		if err := errors.Join(clients[i].Add(1, 2, 3), clients[i].Run(carrier, i+1)); err != nil {
			log.Fatal(err)
		}
	}
	var modules sync.WaitGroup
	for i, c := range clients {
		modules.Go(func() {
			err := c.Control(farm.Input(readings[i]), farm.Algorithm(vote.Median[float64]()))
			var reply farm.Reply[float64]
			for err == nil && reply.Kind != farm.Voted { // DONE comes first
				reply, err = c.Get(time.Minute)
			}
			if err := errors.Join(err, reply.Err, c.Close()); err != nil {
				log.Fatal(err)
			}
			results[i] = reply.Result
		})
	}
	modules.Wait()
	fmt.Println(results)
	// Output: [20.3 20.3 20.3]
}
