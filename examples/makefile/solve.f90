program solve
  use, intrinsic :: iso_c_binding
  implicit none
  interface
    integer(c_int) function mean_anomaly(out, anomaly, eccentricity) bind(c, name="kepler_mean_anomaly")
      import
      real(c_double), intent(out) :: out(3)
      real(c_double), value :: anomaly, eccentricity
    end function
  end interface
  real(c_double) :: anomaly = 1, out(3)
  integer :: step

  do step = 1, 8
    if (mean_anomaly(out, anomaly, 0.5_c_double) /= 0) error stop
    anomaly = anomaly - (out(1) - 1) / out(2)
  end do
  print "(f14.12)", anomaly
end program
