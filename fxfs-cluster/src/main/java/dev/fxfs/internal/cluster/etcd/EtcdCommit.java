package dev.fxfs.internal.cluster.etcd;

import dev.fxfs.internal.cluster.etcd.Receipt.Fate;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.KvDriver;
import dev.fxfs.internal.cluster.rpc.RpcFailure;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import io.etcd.jetcd.api.TxnRequest;
import io.etcd.jetcd.api.TxnResponse;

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
    Fate fate = reply.getSucceeded() ? Fate.APPLIED : receipt.fateIn(reply);
    if (fate == Fate.OPEN) {
      receipts.giveBack(receipt);
      throw KvConflictException.changed();
    }
    return conclude(receipt, fate);
  }

  private boolean recover(Receipt receipt, RpcFailure failure) {
    if (failure.isRefusal()) {
      receipts.giveBack(receipt);
      throw failure.asRefusal();
    } else if (Members.isLeaseGone(failure)) {
      return conclude(receipt, Fate.UNKNOWN);
    }
    Fate fate;
    try {
      fate = Members.isFull(failure) ? read(receipt) : settle(receipt);
    } catch (FxfsException e) {
      throw KvDriver.inDoubt(e);
    }
    if (fate == Fate.OPEN) {
      receipts.giveBack(receipt);
      throw Members.full();
    }
    return conclude(receipt, fate);
  }

  /** etcd applies the write that takes it over its quota, and still answers that it is full. */
  private Fate read(Receipt receipt) {
    return known(receipt.fateIn(members.repeat(receipt.reading(), deadline)));
  }

  private Fate settle(Receipt receipt) {
    deadline.pauseAfter(members.troubles());
    TxnResponse reply = members.repeat(receipt.voiding(), deadline);
    return reply.getSucceeded() ? Fate.VOID : known(receipt.fateIn(reply));
  }

  private static Fate known(Fate fate) {
    if (fate == Fate.UNKNOWN) {
      throw new FxfsException(ErrorCode.IO, "its receipt has expired");
    }
    return fate;
  }

  /** An unknown fate comes here only with etcd's own word that the attempt failed. */
  private boolean conclude(Receipt receipt, Fate fate) {
    if (fate == Fate.UNKNOWN) {
      deadline.pauseAfter("the commit's receipt has expired");
    } else {
      receipts.giveBack(receipt.next());
    }
    return fate == Fate.APPLIED;
  }
}
