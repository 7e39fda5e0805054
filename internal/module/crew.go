package module

import (
	"context"
	"fmt"
	"sync"
)

// maxWaiting bounds the questions that one module has not yet answered.
const maxWaiting = 1 << 15

// backlogError says that a module turned away its nth question.
func backlogError(n uint64) error {
	return fmt.Errorf("%d questions wait for the module already; it has turned away %d", maxWaiting, n)
}

// crew runs a bounded number of jobs at once, each in a goroutine.
type crew struct {
	life context.Context

	mu      sync.Mutex
	busy    int
	refused uint64
	jobs    sync.WaitGroup
}

// run starts a job, unless there are too many or the crew's life has ended.
func (c *crew) run(job func()) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.life.Err(); err != nil {
		return err
	}
	if c.busy >= maxWaiting {
		c.refused++
		return backlogError(c.refused)
	}
	c.busy++
	c.jobs.Go(func() {
		job()
		c.mu.Lock()
		defer c.mu.Unlock()
		c.busy--
	})
	return nil
}

// wait returns when all jobs are done. The crew's life must have ended.
func (c *crew) wait() {
	c.mu.Lock() // a run that began before the end has added its job after this
	busy := c.busy
	c.mu.Unlock()
	if busy > 0 {
		c.jobs.Wait()
	}
}
