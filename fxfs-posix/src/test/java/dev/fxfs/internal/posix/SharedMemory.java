package dev.fxfs.internal.posix;

import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.posix.backend.FileLockTable;
import dev.fxfs.internal.posix.backend.SpaceUsage;
import dev.fxfs.internal.posix.backend.TransactionBody;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * A {@link MemoryBackend} with many clients, each of which promises no more than a shared back end
 * must: its references do not hold against the others' unlinks.
 */
public final class SharedMemory {
  public static final int MAX_WRITE_BYTES = 256 << 10;

  /** Its lock guards all state here. */
  private final MemoryBackend store = new MemoryBackend();

  private final Map<Long, FileLockTable> locks = new HashMap<>();
  private final Set<Long> leases = new HashSet<>();
  private long lastLease;

  public MemoryBackend store() {
    return store;
  }

  public Client connect(CachePolicy policy) {
    return new Client(policy);
  }

  /** One mount's view. */
  public final class Client implements Backend {
    private final CachePolicy policy;
    private final AtomicInteger transactions = new AtomicInteger();
    private final Map<Long, Long> references = new HashMap<>();

    /** Each element of these two stands for one reference in the store. */
    private final List<Long> open = new ArrayList<>();

    private final List<Long> ownOrphans = new ArrayList<>();
    private long lease;
    private volatile Runnable before = () -> {};
    private volatile Runnable after = () -> {};

    private Client(CachePolicy policy) {
      this.policy = policy;
      loseLease();
    }

    /** Runs before each transaction, without the lock. It may block or throw. */
    public void beforeEach(Runnable action) {
      before = action;
    }

    /** Runs when a transaction has committed. If it throws, that is a reply that was lost. */
    public void afterEach(Runnable action) {
      after = action;
    }

    public int transactions() {
      return transactions.get();
    }

    public void loseLease() {
      synchronized (store) {
        open.forEach(id -> store.forget(id, 1));
        open.clear();
        leases.remove(lease);
        lease = ++lastLease;
        leases.add(lease);
      }
    }

    @Override
    public <T> T transact(TransactionBody<T> work) {
      transactions.incrementAndGet();
      before.run();
      T result;
      synchronized (store) {
        List<Runnable> effects = new ArrayList<>();
        result = store.transact(inner -> work.run(new Run(inner, effects).asTransaction()));
        effects.forEach(Runnable::run);
      }
      after.run();
      return result;
    }

    @Override
    public void forget(long inode, long count) {
      synchronized (store) {
        references.computeIfPresent(inode, (id, held) -> held > count ? held - count : null);
        while (!references.containsKey(inode) && ownOrphans.remove(Long.valueOf(inode))) {
          store.forget(inode, 1);
        }
      }
    }

    @Override
    public void release(long inode) {
      synchronized (store) {
        if (open.remove(Long.valueOf(inode))) {
          store.forget(inode, 1);
        }
      }
    }

    @Override
    public void sync() {
      store.sync();
    }

    @Override
    public SpaceUsage space() {
      return store.space();
    }

    @Override
    public boolean isReadOnly() {
      return false;
    }

    @Override
    public long maxFileBytes() {
      return store.maxFileBytes();
    }

    @Override
    public CachePolicy cachePolicy() {
      return policy;
    }

    /** Takes the calls that concern sharing, and passes the others on. */
    private final class Run implements InvocationHandler {
      private final BackendTransaction inner;
      private final List<Runnable> effects;
      private final Set<Long> retained = new HashSet<>();

      Run(BackendTransaction inner, List<Runnable> effects) {
        this.inner = inner;
        this.effects = effects;
        effects.clear();
      }

      BackendTransaction asTransaction() {
        Class<?>[] types = {BackendTransaction.class};
        return (BackendTransaction) Proxy.newProxyInstance(types[0].getClassLoader(), types, this);
      }

      @Override
      public Object invoke(Object proxy, Method method, Object[] arguments) throws Throwable {
        return switch (method.getName()) {
          case "maxWriteBytes" -> MAX_WRITE_BYTES;
          case "lease" -> lease;
          case "locks" ->
              locks.getOrDefault(arguments[0], FileLockTable.EMPTY).ofLeases(leases::contains);
          case "putLocks" ->
              effects.add(() -> locks.put((Long) arguments[0], (FileLockTable) arguments[1]));
          case "retain" -> retain((Long) arguments[0]);
          case "open" -> keep((Long) arguments[0], open);
          case "copy" -> InvocationHandler.invokeDefault(proxy, method, arguments);
          default -> passOn(method, arguments);
        };
      }

      private Object passOn(Method method, Object[] arguments) throws Throwable {
        if (method.getName().equals("write")
            && ((ByteBuffer) arguments[2]).remaining() > MAX_WRITE_BYTES) {
          throw new AssertionError("the work broke the contract: writes are bounded");
        }
        if (method.getName().equals("orphan")
            && (references.containsKey(arguments[0]) || retained.contains(arguments[0]))) {
          keep((Long) arguments[0], ownOrphans);
        }
        try {
          return method.invoke(inner, arguments);
        } catch (InvocationTargetException e) {
          throw e.getCause();
        }
      }

      private boolean retain(long id) {
        retained.add(id);
        return effects.add(() -> references.merge(id, 1L, Long::sum));
      }

      private boolean keep(long id, List<Long> reason) {
        inner.retain(id);
        return effects.add(() -> reason.add(id));
      }
    }
  }
}
