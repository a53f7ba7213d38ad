package dev.fxfs.internal.cluster.etcd;

import dev.fxfs.internal.cluster.etcd.Receipt.Outcome;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.KvDriver;
import dev.fxfs.internal.cluster.rpc.RpcFailure;
import dev.fxfs.internal.cluster.wire.Etcd.TxnRequest;
import dev.fxfs.internal.cluster.wire.Etcd.TxnResponse;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;

/** Applies one {@code Txn} at most once, and finds out whether it did. */
final class EtcdCommit {
  private final Members members;
  private final Receipts receipts;
  private final Deadline deadline;

  EtcdCommit(Members members, Receipts receipts, Deadline deadline) {
    this.members = members;
    this.receipts = receipts;
    this.deadline = deadline;
  }

  void run(TxnRequest commit) {
    boolean applied = false;
    while (!applied) {
      applied = attempt(commit, receipts.take(deadline));
    }
  }

  /** False if this attempt was not applied and never will be, so that another may follow. */
  private boolean attempt(TxnRequest commit, Receipt receipt) {
    TxnResponse reply;
    try {
      reply = members.send(receipt.attachTo(commit), deadline);
    } catch (RpcFailure e) {
      return recover(receipt, e);
    }
    Outcome outcome = reply.getSucceeded() ? Outcome.APPLIED : receipt.outcomeIn(reply);
    if (outcome == Outcome.OPEN) {
      receipts.release(receipt);
      throw KvConflictException.changed();
    }
    return conclude(receipt, outcome);
  }

  private boolean recover(Receipt receipt, RpcFailure failure) {
    if (failure.isRefusal()) {
      receipts.release(receipt);
      throw failure.asRefusal();
    } else if (Members.isLeaseGone(failure)) {
      return conclude(receipt, Outcome.UNKNOWN);
    }
    Outcome outcome;
    try {
      outcome = Members.isFull(failure) ? read(receipt) : voidOrRead(receipt);
    } catch (FxfsException e) {
      throw KvDriver.inDoubt(e);
    }
    if (outcome == Outcome.OPEN) {
      receipts.release(receipt);
      throw Members.full();
    }
    return conclude(receipt, outcome);
  }

  /** etcd applies the write that takes it over its quota, and still answers that it is full. */
  private Outcome read(Receipt receipt) {
    return requireKnown(receipt.outcomeIn(members.retry(receipt.reading(), deadline)));
  }

  private Outcome voidOrRead(Receipt receipt) {
    deadline.pauseAfter(members.lastErrors());
    TxnResponse reply = members.retry(receipt.voiding(), deadline);
    return reply.getSucceeded() ? Outcome.VOID : requireKnown(receipt.outcomeIn(reply));
  }

  private static Outcome requireKnown(Outcome outcome) {
    if (outcome == Outcome.UNKNOWN) {
      throw new FxfsException(ErrorCode.IO, "its receipt has expired");
    }
    return outcome;
  }

  /** The outcome is UNKNOWN here only if etcd itself reported that the attempt failed. */
  private boolean conclude(Receipt receipt, Outcome outcome) {
    if (outcome == Outcome.UNKNOWN) {
      deadline.pauseAfter("the commit's receipt has expired");
    } else {
      receipts.release(receipt.next());
    }
    return outcome == Outcome.APPLIED;
  }
}
