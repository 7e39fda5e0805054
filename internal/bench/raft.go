package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/hashicorp/raft"
)

// cluster is three raft nodes in memory, with the library's default settings.
type cluster struct {
	nodes  []*raft.Raft
	leader *raft.Raft
}

// echo is a state machine that answers each entry with its number.
type echo struct{}

func (echo) Apply(l *raft.Log) any { return math.Float64frombits(binary.BigEndian.Uint64(l.Data)) }

func (echo) Snapshot() (raft.FSMSnapshot, error) { return echo{}, nil }

func (echo) Restore(r io.ReadCloser) error { return r.Close() }

func (echo) Persist(sink raft.SnapshotSink) error { return sink.Close() }

func (echo) Release() {}

func startCluster() (*cluster, error) {
	var (
		members    raft.Configuration
		transports []*raft.InmemTransport
	)
	for range 3 {
		address, transport := raft.NewInmemTransport("")
		for _, other := range transports {
			transport.Connect(other.LocalAddr(), other)
			other.Connect(address, transport)
		}
		transports = append(transports, transport)
		members.Servers = append(members.Servers, raft.Server{ID: raft.ServerID(address), Address: address})
	}
	c := &cluster{}
	for i, transport := range transports {
		config, store := raft.DefaultConfig(), raft.NewInmemStore()
		config.LocalID, config.LogOutput, config.LogLevel = members.Servers[i].ID, io.Discard, "off"
		node, err := raft.NewRaft(config, echo{}, store, store, raft.NewInmemSnapshotStore(), transport)
		if err == nil {
			c.nodes = append(c.nodes, node)
			err = node.BootstrapCluster(members).Error()
		}
		if err != nil {
			c.stop()
			return nil, err
		}
	}
	return c, c.commit(0)
}

// commit commits one entry, at whichever node leads, once one does.
func (c *cluster) commit(x float64) error {
	entry := binary.BigEndian.AppendUint64(nil, math.Float64bits(x))
	for range 30_000 {
		if c.leader != nil {
			if applied := c.leader.Apply(entry, 0); applied.Error() == nil {
				result, _ := applied.Response().(float64)
				return check(result, x, nil)
			}
		}
		time.Sleep(time.Millisecond)
		for _, node := range c.nodes {
			if node.State() == raft.Leader {
				c.leader = node
			}
		}
	}
	return errors.New("the raft cluster found no leader")
}

func (c *cluster) stop() {
	for _, node := range c.nodes {
		node.Shutdown()
	}
}

func againstRaft(spend time.Duration) ([]figure, error) {
	ours, stop, err := library(3)
	if err != nil {
		return nil, err
	}
	defer stop()
	c, err := startCluster()
	if err != nil {
		return nil, fmt.Errorf("starting raft: %w", err)
	}
	defer c.stop()
	f, err := race("session of 3 voters / raft commit on 3 nodes", 0.4, spend, ours, c.commit)
	return []figure{f}, err
}
