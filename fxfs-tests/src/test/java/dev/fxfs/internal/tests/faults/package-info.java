/** Failing devices, bit rot and full disks. docs/durability.md states what these tests hold. */
package dev.fxfs.internal.tests.faults;
