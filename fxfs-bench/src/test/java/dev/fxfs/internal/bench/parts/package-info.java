/**
 * Benchmarks of the engine's parts, for those who work on it. They are not shipped, and no test
 * runs them. Their files lie in {@code java.io.tmpdir}, whose flushes they therefore time.
 */
package dev.fxfs.internal.bench.parts;
