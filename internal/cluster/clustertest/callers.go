package clustertest

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/eftos-go/eftos/dirnet"
)

// callers open sessions of the called farm, each with an input of its own.
type callers struct {
	stop    context.CancelFunc
	running sync.WaitGroup

	mu       sync.Mutex
	made     int
	answered map[uint64]string // the input of each session
	problems []error
	longest  time.Duration // that a call has taken
}

func (r *Rehearsal) startCallers() {
	const count, pause = 3, 40 * time.Millisecond
	ctx, stop := context.WithCancel(context.Background())
	r.callers.stop = stop
	for range count {
		r.callers.running.Go(func() {
			for ticker := time.NewTicker(pause); ; {
				select {
				case <-ticker.C:
					r.vote()
				case <-ctx.Done():
					return
				}
			}
		})
	}
}

// stopCallers returns when all calls have been answered.
func (r *Rehearsal) stopCallers() {
	r.callers.stop()
	r.callers.running.Wait()
}

func (r *Rehearsal) vote() {
	c := &r.callers
	c.mu.Lock()
	c.made++
	input := fmt.Sprint(c.made)
	c.mu.Unlock()

	var answer dirnet.Answer
	began := time.Now()
	err := r.call(http.MethodPost, "/farms/"+Called+"/sessions?wait=result", fmt.Sprintf(`{"inputs": [%s, %[1]s, %[1]s, %[1]s]}`, input), &answer)

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.answered == nil {
		c.answered = map[uint64]string{}
	}
	if err == nil && (answer.Result.String() != input || c.answered[answer.Session] != "") {
		err = fmt.Errorf("the answer is %+v, and that session had the input %q before", answer, c.answered[answer.Session])
	}
	if err != nil {
		c.problems = append(c.problems, fmt.Errorf("the call with the input %s: %w", input, err))
	} else {
		c.answered[answer.Session] = input
	}
	c.longest = max(c.longest, time.Since(began))
}

// slowest returns the longest that a call has taken since it was last asked.
func (c *callers) slowest() (d time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	d, c.longest = c.longest, 0
	return d
}

// input returns the input whose caller was told that it had a session.
func (c *callers) input(session uint64) (string, []error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.answered[session], c.problems
}
