package dirnet_test

import (
	"context"
	"fmt"
	"time"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/farm/vote"
)

// Voter 2's module is wrong for good. The farm masks it, finds it and replaces it.
func Example() {
	var stream dirnet.Stream
	events, cancel := stream.Subscribe(1000)
	defer cancel()

	settings := dirnet.Defaults("boiler")
	settings.Spares = 1
	settings.Timeout, settings.Watchdog = dirnet.Duration(time.Minute), dirnet.Duration(time.Minute)
	net, err := dirnet.Start(dirnet.Config{
		Settings: settings,
		Recovery: dirnet.Recovery{Source: "IF [ -FAULTY GROUP1 ] THEN REPLACE THREAD@ WITH SPARE FI"},
		Publish:  stream.Publish,
		Modules: dirnet.ModulesOf(func(_ context.Context, voter int, _ dirnet.Question) (vote.Value, error) {
			if voter == 2 {
				return vote.Float(35), nil
			}
			return vote.Float(20.1), nil
		}),
	})
	if err != nil {
		panic(err)
	}
	defer net.Close()

	for range 4 {
		s, err := net.Session(context.Background(), dirnet.Submission{})
		if err != nil {
			panic(err)
		}
		fmt.Println(s.Result, s.Outcome)
	}
	for e, err := events.Receive(0); err == nil; e, err = events.Receive(0) {
		if e.Message != "" {
			fmt.Println(e.Message)
		}
	}
	// Output:
	// 20.1 masked
	// 20.1 masked
	// 20.1 masked
	// 20.1 unanimous
	// Voter 2 is faulty: its alpha-count reached 3 when its ballot dissented in session 3.
	// Rule 1 (-FAULTY GROUP1): killed voter 2; started voter 4.
	// Epoch 2 starts at session 4, with voters 1, 3 and 4.
}
