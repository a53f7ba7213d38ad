package dev.fxfs.internal.tests.model;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.node.Quotas;
import java.util.List;

/** Does each operation to the real directory and to its model, and compares what they answer. */
public final class Lockstep {
  private final Client client;
  private final boolean nearlyFull;
  private Model model;

  /** If the disk is {@code nearlyFull}, an operation may be refused, and then changes nothing. */
  public Lockstep(Client client, Model model, boolean nearlyFull) {
    this.client = client;
    this.model = model;
    this.nearlyFull = nearlyFull;
  }

  public Model model() {
    return model;
  }

  /** Returns the result, or the {@link ErrorCode} of a refusal. */
  public Object perform(Operation operation) {

    boolean byUser =
        !(operation instanceof VolumeOperations.Administration
            || operation instanceof EngineOperation);
    List<Quotas.Line> charges = byUser ? client.fixture().charges() : List.of();
    boolean nearQuota = charges.stream().anyMatch(line -> QuotaOperations.isTight(line.limit()));

    Model next = model.next();
    client.setTime(next.now());
    Object expected = expect(operation, next);
    Object actual;
    FxfsException cause = null;
    try {
      actual = operation.onReal(client);
    } catch (FxfsException e) {
      actual = e.code();
      cause = e;
    }
    if ((nearlyFull || nearQuota) && !(expected instanceof ErrorCode) && !actual.equals(expected)) {
      next = model.next();
      expected = expect(operation.cutShort(actual), next);
    }
    if ((actual == ErrorCode.NO_SPACE || actual == ErrorCode.QUOTA)
        && !(expected instanceof ErrorCode)
        && operation.onlyOverwrites(model)
        && !client.fixture().compresses()
        && client.fixture().snapshotNames().isEmpty()) {
      throw new AssertionError(operation + " only overwrites, but gave " + actual, cause);
    }
    boolean full = nearlyFull && actual == ErrorCode.NO_SPACE && mayBeRefused(operation, byUser);
    if (nearQuota) {
      QuotaOperations.verifyNonePassed(charges, client.fixture().charges(), operation);
    }
    boolean overQuota = nearQuota && actual == ErrorCode.QUOTA && operation.needsSpace();
    if (!full && !overQuota && !actual.equals(expected)) {
      throw new AssertionError(operation + " gave " + actual + " in place of " + expected, cause);
    }
    if (cause == null) {
      model = next;
    }
    return actual;
  }

  /** Under a snapshot, even a delete takes space. */
  private boolean mayBeRefused(Operation operation, boolean byUser) {
    return operation.needsSpace()
        || (byUser
            && !(operation instanceof FileOperations.Read)
            && !client.fixture().snapshotNames().isEmpty());
  }

  private static Object expect(Operation operation, Model next) {
    try {
      return operation.onModel(next);
    } catch (FxfsException e) {
      return e.code();
    }
  }
}
