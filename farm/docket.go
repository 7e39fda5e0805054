package farm

import (
	"cmp"
	"container/heap"
	"slices"
	"time"

	"github.com/eftos-go/eftos/epx"
)

// maxOpen bounds the sessions that a voter or a ledger keeps open. Past it the
// one nearest to its deadline is closed early.
const maxOpen = 1 << 16

// docket keeps open sessions by number and by deadline, remembers which have
// closed, and reuses their memory.
type docket[S any] struct {
	open   map[uint64]*filed[S]
	queue  deadlines[S]
	closed spans
	free   []*filed[S]
	recent *filed[S]
}

// filed is one open session with its owner's state S.
type filed[S any] struct {
	number   uint64
	deadline time.Duration
	index    int // in the queue; -1 once removed
	state    S
}

func (d *docket[S]) get(number uint64) *filed[S] {
	if d.recent != nil && d.recent.number == number {
		return d.recent
	}
	return d.open[number]
}

// add files a session. Its state is left as some earlier session had it.
func (d *docket[S]) add(number uint64, deadline time.Duration) *filed[S] {
	var f *filed[S]
	if n := len(d.free); n > 0 {
		f, d.free = d.free[n-1], d.free[:n-1]
	} else {
		f = new(filed[S])
	}
	if d.open == nil {
		d.open = map[uint64]*filed[S]{}
	}
	f.number, f.deadline = number, deadline
	d.open[number], d.recent = f, f
	heap.Push(&d.queue, f)
	return f
}

func (d *docket[S]) reschedule(f *filed[S], deadline time.Duration) {
	f.deadline = deadline
	heap.Fix(&d.queue, f.index)
}

// forget removes a session as though it had never opened.
func (d *docket[S]) forget(f *filed[S]) {
	const keep = 256
	heap.Remove(&d.queue, f.index)
	delete(d.open, f.number)
	if d.recent == f {
		d.recent = nil
	}
	if len(d.free) < keep {
		d.free = append(d.free, f)
	}
}

func (d *docket[S]) close(f *filed[S]) {
	d.closed.add(f.number)
	d.forget(f)
}

// pick calls act for the open sessions in order, except that it puts off those
// that have only to close. A death can leave a great many of them, and closing
// all at once would stall the sessions that follow. They fall due in quick
// succession instead.
func (d *docket[S]) pick(now time.Duration, finished func(*S) bool, act func(*filed[S])) {
	const (
		atOnce = 64
		pace   = 20 * time.Microsecond
	)
	var picked []*filed[S]
	for _, f := range d.queue {
		if rank := f.number - min(f.number, d.queue[0].number); rank < atOnce || !finished(&f.state) {
			picked = append(picked, f)
		} else {
			f.deadline = min(f.deadline, now+time.Duration(min(rank, maxOpen))*pace)
		}
	}
	heap.Init(&d.queue)
	slices.SortFunc(picked, func(a, b *filed[S]) int { return cmp.Compare(a.number, b.number) })
	for _, f := range picked {
		act(f)
	}
}

// due returns a session that has to be acted on by now, if there is one.
func (d *docket[S]) due(now time.Duration) *filed[S] {
	if len(d.queue) > maxOpen || len(d.queue) > 0 && d.queue[0].deadline <= now {
		return d.queue[0]
	}
	return nil
}

func (d *docket[S]) deadline() time.Duration {
	if len(d.queue) == 0 {
		return epx.Never
	}
	return d.queue[0].deadline
}

// deadlines implements [heap.Interface].
type deadlines[S any] []*filed[S]

func (q deadlines[S]) Len() int { return len(q) }

func (q deadlines[S]) Less(i, j int) bool {
	if q[i].deadline != q[j].deadline {
		return q[i].deadline < q[j].deadline
	}
	return q[i].number < q[j].number
}

func (q deadlines[S]) Swap(i, j int) {
	q[i], q[j] = q[j], q[i]
	q[i].index, q[j].index = i, j
}

func (q *deadlines[S]) Push(x any) {
	f := x.(*filed[S])
	f.index = len(*q)
	*q = append(*q, f)
}

func (q *deadlines[S]) Pop() any {
	last := len(*q) - 1
	f := (*q)[last]
	(*q)[last], *q, f.index = nil, (*q)[:last], -1
	return f
}
