package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.posix.backend.Backend;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.Objects;
import java.util.concurrent.locks.Lock;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The back end of a volume on a device that is open read-only. The device may be reopened for
 * writing under a mount, whose calls wait meanwhile and then go to the new back end. Thread-safe.
 */
final class ReplaceableBackend implements InvocationHandler {
  private final Lock calling;
  private final Supplier<Backend> current;

  private ReplaceableBackend(Lock calling, Supplier<Backend> current) {
    this.calling = calling;
    this.current = current;
  }

  /** Each call holds {@code calling}, and goes to the back end that is then {@code current}. */
  static Backend of(Lock calling, Supplier<Backend> current) {
    return (Backend)
        Proxy.newProxyInstance(
            Backend.class.getClassLoader(),
            new Class<?>[] {Backend.class},
            new ReplaceableBackend(calling, current));
  }

  @Override
  public @Nullable Object invoke(Object proxy, Method method, Object @Nullable [] arguments)
      throws Throwable {
    calling.lock();
    try {
      return method.invoke(current.get(), arguments);
    } catch (InvocationTargetException e) {
      throw Objects.requireNonNullElse(e.getCause(), e);
    } finally {
      calling.unlock();
    }
  }
}
